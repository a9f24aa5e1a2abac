//! The committed header must be the one that the source generates.

const GENERATED: &str = include_str!(concat!(env!("OUT_DIR"), "/hierec.h"));

#[test]
fn committed_header_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/include/hierec.h");
    if std::env::var_os("HIEREC_BLESS").is_some() {
        std::fs::write(path, GENERATED).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == GENERATED, "include/hierec.h is stale: run `make header`");
}
