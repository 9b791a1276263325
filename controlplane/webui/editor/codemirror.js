// The entry point of the one bundle: CodeMirror behind the TextEditor interface of textarea.js.

import { acceptCompletion, autocompletion } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { yaml } from "@codemirror/lang-yaml";
import { bracketMatching, HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import { lintGutter, setDiagnostics } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { EditorState } from "@codemirror/state";
import { EditorView, highlightActiveLine, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import { complete } from "../static/js/completion.js";

/** @typedef {import("../static/js/textarea.js").Problem} Problem */

const colours = HighlightStyle.define([
  { tag: tags.propertyName, color: "var(--accent)" },
  { tag: tags.string, color: "var(--good)" },
  { tag: tags.comment, color: "var(--muted)", fontStyle: "italic" },
  { tag: [tags.punctuation, tags.separator, tags.bracket], color: "var(--muted)" },
  { tag: [tags.labelName, tags.typeName, tags.keyword, tags.meta], color: "var(--odd)" },
]);

// The shipped underline and marker are data: images, which the content security policy refuses.
const theme = EditorView.theme({
  "&": { height: "100%" },
  "&.cm-focused": { outline: "none" },
  ".cm-scroller": { font: "12.5px/1.6 var(--mono)" },
  ".cm-content": { padding: "10px 0", caretColor: "var(--text)" },
  ".cm-gutters": { border: "none", background: "var(--surface)", color: "var(--muted)" },
  ".cm-lineNumbers .cm-gutterElement": { paddingRight: "8px" },
  ".cm-activeLine": { background: "color-mix(in srgb, var(--accent) 6%, transparent)" },
  ".cm-lintRange-error": {
    background: "none",
    textDecoration: "underline wavy var(--bad)",
    textUnderlineOffset: "3px",
  },
  ".cm-lint-marker-error": {
    content: "normal",
    width: "8px",
    height: "8px",
    margin: "3px",
    borderRadius: "50%",
    background: "var(--bad)",
  },
  ".cm-tooltip, .cm-panels": {
    border: "1px solid var(--line-strong)",
    borderRadius: "6px",
    background: "var(--raised)",
    color: "var(--text)",
  },
  ".cm-tooltip-autocomplete ul li[aria-selected]": { background: "var(--accent-fill)" },
  ".cm-diagnostic": { maxWidth: "60ch" },
  ".cm-button, .cm-textfield": { background: "var(--surface)", color: "var(--text)" },
});

// Left to type over a selection itself, Chromium copies its colour into an inline style, which the
// content security policy refuses.
const typeOverSelection = EditorView.domEventHandlers({
  beforeinput({ inputType, data }, view) {
    const { state } = view;
    if (inputType !== "insertText" || !data || state.selection.main.empty || state.readOnly) return false;
    view.dispatch(state.replaceSelection(data), { userEvent: "input.type", scrollIntoView: true });
    return true;
  },
});

/**
 * @param {unknown} schema
 * @returns {import("@codemirror/autocomplete").CompletionSource}
 */
function completionFrom(schema) {
  return ({ state, pos, explicit }) => {
    const line = state.doc.lineAt(pos);
    const { typed, suggestions } = complete(schema, state.doc.toJSON(), line.number - 1, pos - line.from);
    return typed || explicit ? { from: pos - typed.length, options: suggestions } : null;
  };
}

/**
 * Gives the range of the word that a problem points at.
 * @param {import("@codemirror/state").Text} doc
 * @param {Problem} problem
 */
function rangeOf(doc, problem) {
  const line = doc.line(Math.min(Math.max(problem.line, 1), doc.lines));
  // Columns count characters, and positions UTF-16 units.
  const skipped = [...line.text].slice(0, Math.max(problem.column - 1, 0)).join("").length;
  const word = line.text.slice(skipped).search(/[\s:]|$/);
  return { from: line.from + skipped, to: line.from + skipped + word };
}

/**
 * Replaces a text area with the editor. Tab is left to move the focus, unless it accepts a completion.
 * @param {HTMLTextAreaElement} area
 * @param {() => void} onChange
 * @param {unknown} schema
 * @returns {import("../static/js/textarea.js").TextEditor}
 */
export function richEditor(area, onChange, schema) {
  // In a shadow root CodeMirror adopts its style sheet; in the document it would write an inline one.
  const host = document.createElement("div");
  host.className = "codemirror";
  area.replaceWith(host);
  const root = host.attachShadow({ mode: "open" });
  const view = new EditorView({
    root,
    parent: root,
    doc: area.value,
    extensions: [
      lintGutter(),
      lineNumbers(),
      history(),
      highlightActiveLine(),
      bracketMatching(),
      yaml(),
      syntaxHighlighting(colours),
      autocompletion({ override: [completionFrom(schema)], icons: false }),
      keymap.of([{ key: "Tab", run: acceptCompletion }, ...defaultKeymap, ...historyKeymap, ...searchKeymap]),
      theme,
      typeOverSelection,
      EditorState.readOnly.of(area.readOnly),
      EditorView.contentAttributes.of({ "aria-label": area.ariaLabel ?? "", tabindex: "0" }),
      EditorView.updateListener.of((update) => update.docChanged && onChange()),
    ],
  });
  return {
    text: () => view.state.doc.toString(),
    setText: (text) => view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: text } }),
    mark(problems) {
      const { state } = view;
      view.dispatch(
        setDiagnostics(
          state,
          problems.map((p) => ({ ...rangeOf(state.doc, p), severity: "error", message: p.message })),
        ),
      );
    },
    reveal(problem) {
      view.dispatch({ selection: { anchor: rangeOf(view.state.doc, problem).from }, scrollIntoView: true });
      view.focus();
    },
  };
}
