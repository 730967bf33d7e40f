message: "482"
inputs: { install: "true", test: grep fixed answer.txt }
files: { answer.txt: broken }
setup: git init --quiet --bare ../origin.git && git remote add origin "$PWD/../origin.git"
programs:
  gh: |
    case "$1 $2" in
      "issue view") echo "Issue $3 gives the wrong answer" ;;
      "pr create") git log -1 --format=%s "@{upstream}" > pushed.txt && echo https://example.com/pull/7 ;;
      *) exit 1 ;;
    esac
replies:
  implement: [{ text: Mended the answer., files: { answer.txt: fixed } }]
  review: [APPROVED]
  sign-off: [{ decision: approve }]

cases:
  - name: the tests, the reviewer and the maintainer each send it back once
    replies:
      implement:
        - { files: { answer.txt: still broken } }
        - { text: Mended the answer., files: { answer.txt: fixed } }
      review: [It looks fine., "Add a test.\nCHANGES", APPROVED]
      sign-off: [{ decision: reject, text: Mention it in the changelog. }, { decision: approve }]
    expect:
      route:
        [
          read,
          install,
          implement,
          test,
          implement,
          test,
          diff,
          review,
          implement,
          test,
          diff,
          review,
          sign-off,
          implement,
          test,
          diff,
          review,
          sign-off,
          publish,
        ]
      nodes:
        implement: { prompt: { contains: [Issue 482, Mention it in the changelog.] } }
        review: { calls: 4, prompt: { contains: +fixed } }
      files: { pushed.txt: "Fix: Issue 482 gives the wrong answer" }
      outputs: { pull_request: https://example.com/pull/7 }

  - name: no change means no pull request
    message: It is slow
    inputs: { test: "true" }
    replies: { implement: [I found nothing to fix.] }
    expect:
      status: failed
      error: { contains: The agent changed nothing. }
      nodes: { read: { output: It is slow }, publish: skipped }
