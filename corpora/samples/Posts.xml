<?xml version="1.0" encoding="utf-8"?>
<posts>
  <row Id="1" PostTypeId="1" AcceptedAnswerId="3" CreationDate="2023-11-04T08:15:02.113" Score="42" Title="Why is my espresso sour?" Tags="|espresso|taste|" Body="&lt;p&gt;It runs for 18 seconds.&lt;/p&gt;&#xA;" />
  <row Id="2" PostTypeId="2" ParentId="1" CreationDate="2023-11-04T09:01:40.500" Score="3" Body="&lt;p&gt;Try hotter water.&lt;/p&gt;&#xA;" />
  <row Id="3" PostTypeId="2" ParentId="1" CreationDate="2023-11-05T17:22:10.007" Score="57" Body="&lt;p&gt;Grind finer.&lt;/p&gt;&#xA;" />
  <row Id="4" PostTypeId="1" CreationDate="2024-02-19T12:00:31.870" Score="7" Title="Do beans keep in the freezer?" Tags="|beans|storage|" Body="&lt;p&gt;I bought 2 kg.&lt;/p&gt;&#xA;" />
  <row Id="5" PostTypeId="1" CreationDate="2024-06-30T21:45:00.000" Score="15" Title="Light roast, fine grind?" Tags="|espresso|beans|" Body="&lt;p&gt;The shot chokes.&lt;/p&gt;&#xA;" />
  <row Id="6" PostTypeId="2" ParentId="5" CreationDate="2024-07-01T06:10:12.340" Score="-1" Body="&lt;p&gt;Use less coffee.&lt;/p&gt;&#xA;" />
</posts>
