//! Logs in against a hash that Spring wrote, upgrades it, and decrypts a value that Spring wrote.

use saltspring::{encrypt::Encryptors, password::DelegatingPasswordEncoder, prelude::*};

fn main() -> saltspring::Result<()> {
    let encoder = DelegatingPasswordEncoder::recommended();
    let stored = "{bcrypt}$2a$10$HoSWfUY/uhaq2ttRbNSlGewVInCqGbXfrImrJfPV8QsSvegDOC7aW";
    println!("Spring stored   {stored}");

    if let Err(error) = encoder.authenticate("a guess", Some(stored)) {
        println!("a guess         {error}");
    }
    let verified = encoder.authenticate("myPassword", Some(stored))?;
    println!("myPassword      logs in");
    if let Some(new_hash) = verified.upgraded() {
        println!("upgraded to     {new_hash}");
    }

    let encryptor = Encryptors::delux("myPassword", "deadbeef")?;
    let value =
        "17f80771d39bb7acb43c248c1519029dbea775b1c54e7310963b48626e811fec008f737b35be2974c001";
    println!("Spring's value  {:?}", encryptor.decrypt(value)?);
    Ok(())
}
