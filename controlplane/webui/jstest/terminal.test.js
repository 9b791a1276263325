import assert from "node:assert/strict";
import { test } from "node:test";
import { PLAIN, parseLine } from "../static/js/ansi.js";
import { chunkOf, LogWindow, WINDOW_BYTES } from "../static/js/logwindow.js";
import { EventParser } from "../static/js/sse.js";

const shown = (line) =>
  parseLine(line, PLAIN)
    .runs.map((run) => run.text)
    .join("");
const styleAfter = (line) => parseLine(line, PLAIN).style;

test("a line shows as a terminal leaves it", () => {
  for (const [line, want] of [
    ["10%\r50%\r100%", "100%"],
    ["windows\r", "windows"],
    ["ab\bc", "ac"],
    ["\x1b[2K\x1b[?25lclean", "clean"],
    ["\x1b]0;title\x07text", "text"],
    ["\x1b]8;;https://example.com\x1b\\link\x1b]8;;\x1b\\", "link"],
    ["\x1b(Bplain\x00", "plain"],
    ["cut \x1b[3", "cut "],
    ["<b>\tmarkup</b>", "<b>\tmarkup</b>"],
  ])
    assert.equal(shown(line), want);
});

test("colours and attributes", () => {
  assert.deepEqual(styleAfter("\x1b[1;31;44m"), { bold: true, fg: 1, bg: 4 });
  assert.deepEqual(styleAfter("\x1b[92;103m"), { fg: 10, bg: 11 });
  assert.deepEqual(styleAfter("\x1b[38;5;196;48;5;244m"), { fg: "rgb(255 0 0)", bg: "rgb(128 128 128)" });
  assert.deepEqual(styleAfter("\x1b[38:2::1:2:3m"), { fg: "rgb(1 2 3)" });
  assert.equal(styleAfter("\x1b[31mred\x1b[m"), PLAIN);
});

test("the window stays one range of bounded size", () => {
  const window = new LogWindow();
  for (let offset = 0; offset < 10 * WINDOW_BYTES; offset += 1000) {
    assert.equal(window.append({ offset, next: offset + 1000, text: "x".repeat(1000) }), offset > 0);
    if (window.full) window.drop("oldest");
    assert.ok(window.end - window.start <= WINDOW_BYTES);
    assert.equal(window.end, offset + 1000);
  }
  assert.equal(window.text.length, window.end - window.start);
});

test("a range starts at a whole line, or else a whole character", () => {
  const bytes = new TextEncoder().encode("€uro\nnext\n");
  assert.deepEqual(chunkOf(bytes, 0), { offset: 0, next: 12, text: "€uro\nnext\n" });
  assert.deepEqual(chunkOf(bytes.subarray(1), 1), { offset: 7, next: 12, text: "next\n" });
  assert.deepEqual(chunkOf(bytes.subarray(1, 7), 1), { offset: 3, next: 7, text: "uro\n" });
});

test("events are the same wherever the stream is cut", () => {
  const stream = ': hello\n\nevent: log\nid: 3\ndata: {"a": 1}\n\nevent: end\ndata: {}\n\n';
  for (let cut = 0; cut < stream.length; cut++) {
    const parser = new EventParser();
    assert.deepEqual(
      [...parser.push(stream.slice(0, cut)), ...parser.push(stream.slice(cut))],
      [
        { type: "log", data: '{"a": 1}' },
        { type: "end", data: "{}" },
      ],
    );
  }
});
