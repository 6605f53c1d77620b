<?xml version="1.0" encoding="UTF-8"?>
<feed xmlns="http://www.w3.org/2005/Atom" xmlns:geo="http://www.georss.org/georss" xml:lang="en">
  <title>River levels</title>
  <id>urn:example:rivers</id>
  <updated>2026-02-11T06:00:00Z</updated>
  <entry>
    <title>Rhine at Köln: 7.9 m and rising</title>
    <id>urn:example:rivers:1</id>
    <updated>2026-02-11T06:00:00Z</updated>
    <category term="warning"/>
    <geo:point>50.937 6.963</geo:point>
  </entry>
  <entry>
    <title>Loire at Orléans: 1.2 m and steady</title>
    <id>urn:example:rivers:2</id>
    <updated>2026-02-11T05:30:00Z</updated>
    <category term="normal"/>
    <geo:point>47.897 1.904</geo:point>
  </entry>
</feed>
