// Run by `.ci/platforms`, which names the built module in MODULE.
const assert = require("node:assert/strict");
const fs = require("node:fs");
const { test } = require("node:test");

const saltspring = require(process.env.MODULE);

test("a new hash has a fresh salt, and lets in only its password", () => {
  const stored = saltspring.hash("correct horse");
  assert.match(stored, /^\{argon2\}\$argon2id\$v=19\$m=19456,t=2,p=1\$/);
  assert.notEqual(saltspring.hash("correct horse"), stored);
  assert.equal(saltspring.login("correct horse", stored), undefined);
  assert.throws(() => saltspring.login("a guess", stored), /does not match/);
  assert.throws(() => saltspring.login("correct horse", undefined), /does not match/);
});

test("a hash from Spring logs in under each id", () => {
  const lines = fs.readFileSync(`${__dirname}/../vectors/spring-passwords.jsonl`, "utf8").trim().split("\n");
  const rows = lines.map(JSON.parse).filter((row) => row.encoder.type === "delegating" && row.want === "match");
  const byId = new Map(rows.map((row) => [row.encoded.split("}")[0], row]));
  assert.ok(byId.size >= 14);
  for (const row of byId.values()) saltspring.login(row.password, row.encoded);
  assert.match(saltspring.login("secret", "{noop}secret"), /^\{argon2\}/);
});

test("a keyring works", () => assert.equal(saltspring.encrypt_and_decrypt("555-0100"), "555-0100"));

// A panic would throw "unreachable" instead.
test("what needs threads or a clock gives an error", () => {
  assert.throws(saltspring.start_pool, /cannot start a pool thread/);
  assert.throws(saltspring.tune, /needs a clock/);
  assert.throws(() => saltspring.detect("password", "5f4dcc3b5aa765d61d8327deb882cf99"), /needs a clock/);
});
