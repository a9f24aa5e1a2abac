fn main() -> Result<(), hierec::Error> {
    let small_stack = std::thread::Builder::new().stack_size(128 << 10);
    small_stack.spawn(hierec_user::round_trips).unwrap().join().unwrap()?;
    println!("the Rust user mended its stripes, unoptimized and on a stack of 128 KiB");
    Ok(())
}
