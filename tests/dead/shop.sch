<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2">
  <ns prefix="s" uri="urn:example:shop"/>
  <include href="parts/lines.sch"/>
  <pattern>
    <rule context="/s:order">
      <let name="lines" value="s:line"/>
      <assert id="O-1" test="count($lines) &lt; 100 and not($lines/s:discont)">No discounts.</assert>
      <assert id="O-2" test="s:currency">There is a currency.</assert>
      <assert id="O-3" test="not(tested)">To come.</assert>
      <assert id="O-4" test="every $line in s:line satisfies $line/s:amont = s:currency">Nonsense.</assert>
      <!-- xq-rpda: allow(dead-path) -->
      <assert id="O-5" test="not(s:coupon)">Coupons are gone.</assert>
    </rule>
    <rule context="/s:order/s:line">
      <report id="L-1" test="amount">A prefix is missing.</report>
    </rule>
    <rule context="/s:order/s:line[@gift] | /s:order/s:currency">
      <assert test="normalize-space()">Not blank.</assert>
    </rule>
  </pattern>
  <pattern abstract="true" id="positive">
    <rule context="/s:order/s:line"><assert test="not($part) or $part > 0">Positive.</assert></rule>
  </pattern>
  <pattern is-a="positive"><param name="part" value="s:discount"/></pattern>
  <pattern is-a="positive"><param name="part" value="s:rebate"/></pattern>
</schema>
