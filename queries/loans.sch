<schema xmlns="http://purl.oclc.org/dsdl/schematron" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
        queryBinding="xslt2">
  <title>Loans</title>
  <ns prefix="lib" uri="https://example.org/library"/>
  <let name="today" value="'2026-03-05'"/>
  <xsl:key name="book" match="lib:book" use="@id"/>

  <pattern id="loans">
    <rule context="lib:loan">
      <assert id="known-book" flag="fatal" test="key('book', @book)">There is no book <value-of select="@book"/>.</assert>
      <report id="overdue" flag="warning" test="xs:date(lib:due) lt xs:date($today)">It was due on <value-of select="lib:due"/>.</report>
    </rule>
  </pattern>

  <pattern id="books">
    <rule context="lib:book">
      <assert id="has-title" flag="fatal" test="lib:title">A book needs a title.</assert>
    </rule>
  </pattern>
</schema>
