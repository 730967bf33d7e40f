cases:
  - name: reports on a repository, with a summary
    git: true
    files: { main.js: "// FIXME: handle errors\nstart();\n" }
    inputs: { summarize: true }
    replies: { summary: [A small project.] }
    expect:
      outputs:
        report:
          contains: ["- Commits: 1,", "2  .js (1)", 1  Penstock, "## Summary\n\nA small project."]
          matches: '## Notes left in the code\s+1  main\.js'

  - name: outside a repository it fails once, and clearly
    expect:
      status: failed
      error: { contains: is not in a git repository }
      route: [repository]
