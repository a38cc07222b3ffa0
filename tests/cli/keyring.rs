use crate::shell::Shell;

#[test]
fn rotation() {
    let sh = Shell::new();
    let old = sh.run("keyring new k", "").exits(0);
    sh.run("keyring new k", "").fails("never overwritten");
    let value = sh.run("encrypt --keyring k --context row-1", "data").exits(0);
    sh.run("decrypt --keyring k --context row-2", &value).fails("decryption failed");

    let new = sh.run("keyring add k", "").exits(0);
    sh.run(&format!("keyring disable k {old}"), "").fails("primary");
    sh.run(&format!("keyring promote k {new}"), "").exits(0);
    sh.run(&format!("keyring disable k {old}"), "").exits(0);
    assert_eq!(
        sh.run("keyring list k", "").exits(0),
        format!("{old:<10} disabled\n{new:<10} primary")
    );
    sh.run("decrypt --keyring k --context row-1", &value).fails(&format!("key {old} is disabled"));
    sh.run(&format!("keyring enable k {old}"), "").exits(0);
    assert_eq!(sh.run("decrypt --keyring k --context row-1", &value).exits(0), "data");
    sh.assert_private("k");
}

#[test]
fn racing_and_killed_runs_lose_no_key() {
    let sh = Shell::new();
    let race =
        |line, count| (0..count).map(|_| sh.command(line).spawn().unwrap()).collect::<Vec<_>>();
    let ids = |runs: Vec<std::process::Child>| -> Vec<String> {
        let printed = runs
            .into_iter()
            .map(|run| String::from_utf8(run.wait_with_output().unwrap().stdout).unwrap());
        printed.filter(|id| !id.is_empty()).collect()
    };
    let mut promised = ids(race("keyring new k", 8));
    assert_eq!(promised.len(), 1);
    let mut runs = race("keyring add k", 30);
    runs.iter_mut().step_by(3).for_each(|run| run.kill().unwrap());
    promised.extend(ids(runs));
    sh.write("k.saltspring-draft", "left by a killed run");
    promised.push(sh.run("keyring add k", "").exits(0));

    let listed = sh.run("keyring list k", "").exits(0);
    assert!(promised.len() >= 22 && promised.iter().all(|id| listed.contains(id.trim())));
    assert!(!sh.path("k.saltspring-draft").exists());
}

#[cfg(unix)]
#[test]
fn a_symbolic_link_is_followed() {
    let sh = Shell::new();
    sh.run("keyring new real", "").exits(0);
    std::os::unix::fs::symlink("real", sh.path("link")).unwrap();
    let id = sh.run("keyring add link", "").exits(0);
    assert!(sh.run("keyring list real", "").exits(0).contains(&id));
}
