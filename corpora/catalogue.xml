<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE catalogue SYSTEM "catalogue.dtd">
<catalogue>
  <section name="Brewing">
    <item id="kettle" status="stocked">
      <name>Gooseneck kettle</name>
      <price currency="EUR">49.90</price>
    </item>
    <item id="dripper" status="stocked">
      <name>Ceramic dripper</name>
      <price currency="EUR">21.50</price>
      <needs item="filters"/>
    </item>
    <item id="filters" status="discontinued">
      <name>Paper filters, size 02</name>
      <price currency="EUR">4.25</price>
    </item>
  </section>
  <section name="Cups &amp; glasses">
    <item id="cup" status="stocked">
      <name>Café crème cup</name>
      <price currency="EUR">8.00</price>
    </item>
    <item id="cup-set" status="ordered">
      <name>Café crème cup</name>
      <price currency="EUR">44.00</price>
      <note>Six cups. <![CDATA[Dishwasher safe at < 60 °C.]]></note>
    </item>
  </section>
</catalogue>
