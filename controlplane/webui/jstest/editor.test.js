import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { complete } from "../static/js/completion.js";
import { columnsOf } from "../static/js/graphmodel.js";
import { forEditing, forSaving, readPlanFile } from "../static/js/plantext.js";

const schema = JSON.parse(readFileSync(new URL("../../../plans/schema/plan.schema.json", import.meta.url)));

/** Gives the labels that are offered at the ^ of text. */
function offered(text) {
  const before = text.split("^")[0].split("\n");
  const lines = text.replace("^", "").split("\n");
  return complete(schema, lines, before.length - 1, before.at(-1).length).suggestions.map((s) => s.label);
}

test("completion follows the schema", () => {
  assert.deepEqual(offered("name: x\n^\nsteps:\n  - id: a"), ["schema_version", "description", "labels"]);
  assert.deepEqual(offered("steps:\n  - id: a\n    targets:\n      os: linux\n      ^"), [
    "assets",
    "tags",
    "roles",
  ]);
  assert.ok(offered("steps:\n- id: a\n  expect:\n  - na^").includes("body_contains"));
  assert.deepEqual(offered("steps:\n  - idempotent: t^"), ["true", "false"]);
  assert.deepEqual(offered("steps:\n  - run: |\n      ec^"), []);
});

test("completion leaves out only this step's own keys", () => {
  const labels = offered("steps:\n  - id: a\n    run: x\n  - id: b\n    ^\n  - cleanup: y");
  assert.deepEqual(
    ["id", "run", "cleanup"].map((key) => labels.includes(key)),
    [false, true, true],
  );
});

test("a text keeps its mark and line ends", () => {
  const mixed = "a: 1\r\nb: 2\nc: 3\r";
  assert.equal(forSaving(forEditing(mixed), mixed), mixed);
  assert.equal(forSaving("a: 2\n", "\uFEFFa: 1\r\n"), "\uFEFFa: 2\r\n");
  assert.equal(forSaving("a: 2\n", "a: 1\n"), "a: 2\n");
});

test("a file is read as people save it, or refused", async () => {
  const read = (bytes) => readPlanFile(new File([bytes], "plan.yaml")).then(forEditing);
  for (const text of ["name: é\r\n", "\uFEFFname: é\r\n"]) {
    for (const bytes of [
      Buffer.from(text),
      Buffer.from(text, "utf16le"),
      Buffer.from(text, "utf16le").swap16(),
    ]) {
      assert.equal(await read(bytes), "name: é\n");
    }
  }
  await assert.rejects(read(Buffer.from("name: é\n", "latin1")));
  await assert.rejects(read(Buffer.alloc(1024 * 1024 + 1, "#")));
});

test("a step stands one column after the last step that it needs", () => {
  const steps = [{ id: "a" }, { id: "b", needs: ["a"] }, { id: "c" }, { id: "d", needs: ["c", "b"] }];
  assert.deepEqual(
    columnsOf(steps).map((column) => column.map((step) => step.id)),
    [["a", "c"], ["b"], ["d"]],
  );
});
