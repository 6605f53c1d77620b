<?xml version="1.0" encoding="UTF-8"?>
<notice id="n-021" issued="2026-02-02">
  <title>Water off, 9:00 to 13:00</title>
  <body>A main in Orchard Close is being replaced.</body>
</notice>
