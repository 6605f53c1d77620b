<!DOCTYPE xsl:stylesheet [<!ENTITY sold "@status = 'stocked'">]>
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="section">
    <xsl:for-each select="item[&sold;]">
      <xsl:if test="position() = 1"><xsl:value-of select="title"/></xsl:if>
    </xsl:for-each>
    <xsl:apply-templates select="document('rates.xml')/rates/rate" mode="rates"/>
  </xsl:template>
  <xsl:template match="catalogue/item"/>
  <xsl:template match="rate" mode="rates"><xsl:value-of select="@factor"/></xsl:template>
  <xsl:template name="label"><xsl:value-of select="name"/></xsl:template>
</xsl:stylesheet>
