/** Markup for HTML, Mermaid, Markdown and the terminal. Each address is relative, so none leads off the machine. */
export const HOSTILE = [
  '"]) --> x["</pre></svg><img src=x onerror=document.title=1>',
  "<script>document.title='x'</script>&lt;b&gt;",
  '**bold** `code` <br> \\n %%{init: {}}%% $$x$$ #35; fa:fa-car',
  '\x1b[31mred\x1b]0;title\x07\u202e|\nend\nclick n1 href "x"',
];

// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
export const CONTROLS = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e]/;
