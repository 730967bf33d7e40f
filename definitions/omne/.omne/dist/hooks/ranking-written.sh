# A gate runs in the volume's root, and the nodes run in the worktree.
test -s ".omne/wt/$OMNE_RUN_ID/LOOSE-ENDS.md" || {
  echo "LOOSE-ENDS.md is missing or empty." >&2
  exit 1
}
