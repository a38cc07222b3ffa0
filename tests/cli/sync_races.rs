//! Rows that change between their reading and their writing. A trigger plays the service, and reaches beyond the
//! transaction that sets it off, which has up to 16 rows at first.

use crate::sync::*;

#[test]
fn a_row_that_changes_meanwhile_is_read_again() {
    // The trigger plays a service, which writes a later row once the first has been synced.
    let (sh, db) = setup(&format!(
        "{TABLE}; WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 30000)
         INSERT INTO t (v) SELECT 'value ' || i FROM n;
         CREATE TRIGGER service AFTER UPDATE ON t WHEN new.id % 100 = 1 AND old.v LIKE 'value%' BEGIN
             UPDATE t SET v = 'newer ' || id WHERE id = new.id + 10001 AND v LIKE 'value%';
         END"
    ));
    plain(&sh, "write", INDEX);
    sync(&sh, "").exits(0);
    assert_eq!(counts(&sh), [0, 30000, 0, 0, 0]);
    assert_eq!(opened(&sh, &db)[10001].as_deref(), Some("newer 10002"));
}

#[test]
fn a_row_whose_id_changes_meanwhile_is_not_taken_for_deleted() {
    let (sh, db) = setup(&format!(
        "{TABLE}; WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 500)
         INSERT INTO t (v) SELECT 'value ' || i FROM n;
         CREATE TRIGGER service AFTER UPDATE ON t WHEN new.id = 1 BEGIN
             UPDATE t SET id = 0 WHERE id = 499; DELETE FROM t WHERE id = 500;
         END"
    ));
    plain(&sh, "write", "");
    assert!(sync(&sh, "").exits(0).contains("499 written, 0 left"));
    assert_eq!(counts(&sh), [0, 499, 0, 0, 0]);
    assert_eq!(opened(&sh, &db)[0].as_deref(), Some("value 499"));
}

#[test]
fn a_row_that_changes_every_time_is_tried_six_times_and_then_reported() {
    let (sh, db) = setup(&format!(
        "{TABLE}; CREATE TRIGGER service AFTER UPDATE ON t BEGIN
             UPDATE t SET v = v || '+' WHERE id >= new.id + 16;
         END"
    ));
    fill(&db, 6 * 16 + 2, "'value ' || n");
    plain(&sh, "write", "");
    let run = sync(&sh, "");
    assert!(
        run.exits(1).contains("96 written, 2 left") && run.stderr.contains("changed each time"),
        "{run:?}"
    );
}

#[test]
fn more_changed_rows_than_are_remembered_are_all_read_again() {
    let (sh, db) = setup(&format!(
        "{TABLE}; CREATE TRIGGER service AFTER UPDATE ON t WHEN new.id % 3000 = 1 BEGIN
             UPDATE t SET v = v || '+' WHERE id BETWEEN new.id + 3001 AND new.id + 5999;
         END"
    ));
    // Rows are read in batches of 3,000, and one batch ahead.
    fill(&db, 18_000, "'value ' || n");
    plain(&sh, "write", "");
    assert!(sync(&sh, "").exits(0).contains("18000 written, 0 left"));
}

#[test]
fn a_value_is_not_copied_from_a_from_that_has_changed() {
    let (sh, db) = setup(&format!(
        "{TABLE}; ALTER TABLE t ADD w;
         CREATE TRIGGER service AFTER UPDATE OF w ON t WHEN new.id = 1 BEGIN
             UPDATE t SET v = v || '+' WHERE id = 200;
         END"
    ));
    fill(&db, 200, "'value ' || n");
    declare(&sh, "column = 'w'\nfrom = 'v'\nstage = 'write'");
    sync(&sh, "").exits(0);
    assert_eq!(counts(&sh), [0, 200, 0, 0, 0]);

    // The first pass saw no row differ, and one that does so later is still copied.
    rotate(&sh, "k");
    sync(&sh, "").exits(0);
    assert_eq!(
        (counts(&sh), &cells(&db, "v")[199]),
        ([0, 200, 0, 0, 0], &"value 200++".to_owned().into())
    );
}

#[test]
fn a_row_that_is_missed_twice_is_reported() {
    let (sh, db) = setup(&format!(
        "{TABLE}; CREATE TRIGGER away AFTER UPDATE OF v ON t WHEN new.id = 1 OR new.id = 20 AND old.v LIKE '%+' BEGIN
             UPDATE t SET id = 0 WHERE id = 100;
         END;
         CREATE TRIGGER back AFTER UPDATE OF v ON t WHEN new.id = 600 BEGIN UPDATE t SET id = 100 WHERE id = 0; END;
         CREATE TRIGGER service AFTER UPDATE OF v ON t WHEN new.id = 1 BEGIN
             UPDATE t SET v = v || '+' WHERE id BETWEEN 20 AND 60;
         END"
    ));
    fill(&db, 600, "'value ' || n");
    plain(&sh, "write", "");
    let run = sync(&sh, "");
    assert!(
        run.exits(1).contains("599 written, 1 left")
            && run.stderr.contains("does not find it again"),
        "{run:?}"
    );
}
