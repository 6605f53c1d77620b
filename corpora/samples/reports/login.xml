<testsuite name="login" tests="2" failures="0">
  <testcase classname="login" name="takes_a_password" time="0.70"/>
  <testcase classname="login" name="locks_out" time="0.00"><skipped/></testcase>
</testsuite>
