fn main() -> Result<(), hierec::Error> {
    hierec_user::round_trip()?;
    println!("the Rust user rebuilt its shard");
    Ok(())
}
