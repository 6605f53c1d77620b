<?xml version="1.0" encoding="UTF-8"?>
<notice id="n-114" issued="2025-11-03">
  <title>Mill Lane bridge closed</title>
  <body>Traffic follows <ref to="route-a">the northern diversion</ref> until the deck is repaired.</body>
  <annex id="route-a">By Station Road and the ring road.</annex>
</notice>
