# A GitHub Actions workflow, for .github/workflows/lint.yml. Findings appear on the lines of a pull
# request. Set the repository variable XQ_RPDA_GIT to the address of xq-rpda's repository.
name: Lint rules
on: [push, pull_request]
jobs:
  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: cargo install --locked --git "${{ vars.XQ_RPDA_GIT }}" xq-rpda
      - run: xq-rpda lint --format github .
