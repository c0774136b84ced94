# The menu
en:
  no: Cancel  # a button
  days: [~, Monday]
  ok: :menu.ok
  limit: 3
  open: &open Open %{name} now
  again: *open
  single: 'Don''t close it'
  double: "Save \"it\""
  literal: |
    The first line
    The second line
  folded: >-
    One long sentence that is written over
    two lines of the file.
  files:
    one: One file
    other: "%{count} files"
