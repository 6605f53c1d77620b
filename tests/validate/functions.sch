<!-- Each report's message is one result. The Python tests hold the same results to Saxon. -->
<schema xmlns="http://purl.oclc.org/dsdl/schematron" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
        xmlns:f="urn:f" xmlns:xs="http://www.w3.org/2001/XMLSchema" queryBinding="xslt2">
  <ns prefix="f" uri="urn:f"/>
  <xsl:key name="by-kind" match="item[@kind]" use="tokenize(@kind, ' ')"/>
  <xsl:key name="by-size" match="item" use="count(*)"/>

  <xsl:function name="f:factorial" as="xs:integer">
    <xsl:param name="n" as="xs:integer"/>
    <xsl:sequence select="if ($n le 1) then 1 else $n * f:factorial($n - 1)"/>
  </xsl:function>
  <xsl:function name="f:is-even" as="xs:boolean">
    <xsl:param name="text"/>
    <xsl:variable name="number" select="xs:integer($text)"/>
    <xsl:choose>
      <xsl:when test="$text castable as xs:integer"><xsl:value-of select="$number mod 2 = 0"/></xsl:when>
      <xsl:otherwise><xsl:text>false</xsl:text></xsl:otherwise>
    </xsl:choose>
  </xsl:function>
  <xsl:function name="f:untyped">
    <xsl:value-of select="false()"/>
  </xsl:function>
  <xsl:function name="f:numbered" as="xs:string*">
    <xsl:param name="items" as="item()*"/>
    <xsl:for-each select="$items">
      <xsl:if test="position() lt last()"><xsl:sequence select="concat(position(), ':', .)"/></xsl:if>
    </xsl:for-each>
  </xsl:function>
  <xsl:function name="f:swapped" as="xs:string">
    <xsl:param name="text" as="xs:string"/>
    <xsl:value-of>
      <xsl:analyze-string select="$text" regex="([a-z])(\d{{1,2}})" flags="i">
        <xsl:matching-substring><xsl:value-of select="regex-group(2), regex-group(1)" separator="-"/></xsl:matching-substring>
        <xsl:non-matching-substring>[<xsl:value-of select="."/>]</xsl:non-matching-substring>
      </xsl:analyze-string>
    </xsl:value-of>
  </xsl:function>
  <xsl:function name="f:wrapped" as="element()">
    <xsl:param name="item" as="element()"/>
    <box xmlns="" size="{count($item/*)} parts">
      <xsl:attribute name="of" select="$item/@id"/>
      <xsl:element name="f:{local-name($item)}"><xsl:copy-of select="$item/@*, $item/*"/></xsl:element>
      <xsl:sequence select="1, 2"/>
    </box>
  </xsl:function>
  <xsl:function name="f:tree" as="xs:string">
    <xsl:variable name="tree" xmlns=""><a>1</a>and<a>2</a></xsl:variable>
    <xsl:sequence select="concat(count($tree/a), $tree)"/>
  </xsl:function>

  <pattern>
    <rule context="/shop">
      <report test="true()">120 = <value-of select="f:factorial(5)"/></report>
      <report test="true()">true false false = <value-of select="f:is-even('4'), f:is-even('5'), f:is-even('x')"/></report>
      <report test="true()">true = <value-of select="boolean(f:untyped())"/></report>
      <report test="true()">1:a 2:b = <value-of select="f:numbered(item/@id)"/></report>
      <report test="true()">12-A[ ]3-b = <value-of select="f:swapped('A12 b3')"/></report>
      <report test="true()">2 parts a f:item tea loose 2 xy1 2 = <value-of select="for $box in f:wrapped(item[1]) return ($box/@size, $box/@of, name($box/f:item), $box/*/@kind, count($box/*/part), $box)"/></report>
      <report test="true()">21and2 = <value-of select="f:tree()"/></report>
      <report test="true()">a c = <value-of select="key('by-kind', ('loose', 'tea'))/@id"/></report>
      <report test="true()">b c = <value-of select="key('by-size', 0)/@id"/></report>
      <report test="true()">c = <value-of select="item[@kind = current()/item[3]/@kind]/@id"/></report>
      <report test="true()">true false = <value-of select="generate-id(item[1]) = (generate-id(*[1])), generate-id(item[1]) = generate-id(item[2])"/></report>
    </rule>
  </pattern>
</schema>
