<testsuite name="cart" tests="3" failures="1">
  <testcase classname="cart" name="adds_an_item" time="0.02"/>
  <testcase classname="cart" name="rounds_the_total" time="0.10">
    <failure message="expected 9.99, got 10.00">at cart.py:41</failure>
  </testcase>
  <testcase classname="cart" name="survives_a_restart" time="2.50"/>
</testsuite>
