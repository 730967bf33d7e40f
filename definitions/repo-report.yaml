name: repo-report
description: Report on the git repository in the working folder. Needs no API key unless asked for a summary.

inputs:
  days:
    type: integer
    default: 90
    description: How far back to look for activity
  summarize:
    type: boolean
    default: false
    description: Have an agent say what stands out

nodes:
  - id: repository
    description: Everything else waits for this gate, so a folder without history fails once, and clearly.
    bash: git rev-list --count HEAD 2>/dev/null || echo 0
    gate:
      name: has-commits
      bash: |
        [ "$(cat)" -gt 0 ] || { echo "$PWD is not in a git repository with at least one commit." >&2; exit 1; }

  - id: overview
    bash: |
      echo "# $(basename "$PWD")"
      echo
      echo "- Branch: $(git rev-parse --abbrev-ref HEAD), at $(git log -1 --format='%h (%cs)')"
      echo "- Commits: ${{ nodes.repository.output }}, since $(git log --max-parents=0 --format=%cs | tail -n 1)"
      echo "- Tracked files: $(git ls-files | awk 'END { print NR }')"
      echo "- Uncommitted changes: $(git status --porcelain | awk 'END { print NR }')"

  - id: languages
    depends_on: [repository]
    bash: |
      printf '## Lines by file type\n\n'
      git -c core.quotePath=false grep -I -c '' | awk -F: '
        { lines = $NF; sub(/:[0-9]+$/, ""); sub(/.*\//, ""); type = sub(/.*\./, ".") ? $0 : "(none)"
          total[type] += lines; files[type]++ }
        END { for (type in total) printf "%9d  %s (%d)\n", total[type], type, files[type] }
      ' | sort -rn | awk 'NR <= 8'

  - id: authors
    depends_on: [repository]
    bash: |
      printf '## Commits by author, last %s days\n\n' ${{ inputs.days }}
      git shortlog -sn --no-merges --since="${{ inputs.days }} days ago" HEAD | awk '
        NR <= 8 { commits = $1; sub(/^[^\t]*\t/, ""); printf "%9d  %s\n", commits, $0 }
        END { if (NR == 0) print "None." }'

  - id: hotspots
    depends_on: [repository]
    bash: |
      printf '## Files changed most often, last %s days\n\n' ${{ inputs.days }}
      git -c core.quotePath=false log --since="${{ inputs.days }} days ago" --format= --name-only |
        awk 'NF { changes[$0]++ } END { for (file in changes) printf "%9d  %s\n", changes[file], file }' |
        sort -k1,1rn -k2 | awk 'NR <= 8; END { if (NR == 0) print "None." }'

  - id: loose-ends
    depends_on: [repository]
    bash: |
      printf '## Notes left in the code\n\n'
      # The brackets keep this line from finding itself.
      { git -c core.quotePath=false grep -I -c -w -E 'TOD[O]|FIXM[E]|HAC[K]' || true; } |
        awk -F: '{ notes = $NF; sub(/:[0-9]+$/, ""); printf "%9d  %s\n", notes, $0 }' |
        sort -k1,1rn -k2 | awk 'NR <= 8; END { if (NR == 0) print "None." }'

  - id: facts
    bash: |
      printf '%s\n\n' "${{ nodes.overview.output }}" "${{ nodes.languages.output }}" "${{ nodes.authors.output }}" \
        "${{ nodes.hotspots.output }}"
      printf '%s\n' "${{ nodes.loose-ends.output }}"

  - id: summary
    when: inputs.summarize
    allowed_tools: [read, grep, find, ls]
    prompt: |
      These are facts about the repository in your working folder.

      ${{ nodes.facts.output }}

      Look at the README and the files that change most often. In at most five sentences, tell a new maintainer
      what the project is, where the work is going, and what deserves attention first.

  - id: report
    depends_on: [facts, summary]
    trigger_rule: none_failed_min_one_success
    bash: |
      printf '%s\n' "${{ nodes.facts.output }}"
      if [ "${{ nodes.summary.status }}" = completed ]; then
        printf '\n## Summary\n\n%s\n' "${{ nodes.summary.output }}"
      fi

outputs:
  report: ${{ nodes.report.output }}
