use crate::readers::read;
use crate::shell::Shell;

#[test]
fn shards_split_by_a_fixed_rule_counted_from_zero_or_one() {
    let rows: String = (1..=9).map(|id| format!("{id},<M>\n")).collect();
    let ids = |shard: &str| {
        read(&format!("id,password\n{rows}"), &format!("id --shard {shard}")).1.replace("=<M>", "")
    };
    // From Python's hashlib: the first 8 bytes of SHA-256, big-endian, modulo 3.
    assert_eq!(["0/3", "1/3", "2/3", "3/3"].map(ids), ["6 8 9", "1 2 3 4", "5 7", "6 8 9"]);
}

#[test]
fn a_shard_needs_an_id_and_a_number_in_range() {
    let sh = Shell::new();
    sh.run("audit - --shard 1/2", "").fails("--id-column");
    for shard in ["3/2", "0/0", "1", "a/b"] {
        sh.run(&format!("audit - --id-column id --shard {shard}"), "").fails("K/N");
    }
}
