<pattern xmlns="http://purl.oclc.org/dsdl/schematron">
  <rule context="s:line">
    <assert id="L-2" test="not(s:currency = 'XXX')">A real currency.</assert>
  </rule>
</pattern>
