# djLint's formatter wraps long tags, but it leaves long text as it is.
- rule:
    name: T100
    message: Lines should be at most 100 characters long.
    flags: re.MULTILINE
    patterns:
      - ^.{101,}$
