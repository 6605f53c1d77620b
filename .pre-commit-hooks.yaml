- id: xq-rpda-lint
  name: xq-rpda lint
  description: Proves that queries, Schematron rules or XSLT templates can never match.
  entry: xq-rpda lint
  language: rust
  files: (?i)\.(q|rpda|rcfg|sch|xslt?)$
  # One run sees all the files, so that an included fragment is reported once.
  require_serial: true
