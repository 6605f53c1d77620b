<?xml version="1.0" encoding="UTF-8"?>
<HealthData locale="en_GB">
 <ExportDate value="2025-05-03 09:00:00 +0100"/>
 <Record type="HKQuantityTypeIdentifierStepCount" sourceName="Phone" unit="count" startDate="2025-05-01 08:10:00 +0100" endDate="2025-05-01 08:20:00 +0100" value="912"/>
 <Record type="HKQuantityTypeIdentifierStepCount" sourceName="Phone" unit="count" startDate="2025-05-01 17:40:00 +0100" endDate="2025-05-01 17:55:00 +0100" value="1430"/>
 <Record type="HKQuantityTypeIdentifierStepCount" sourceName="Phone" unit="count" startDate="2025-05-02 12:05:00 +0100" endDate="2025-05-02 12:09:00 +0100" value="388"/>
 <Record type="HKQuantityTypeIdentifierHeartRate" sourceName="Watch" unit="count/min" startDate="2025-05-02 12:06:00 +0100" endDate="2025-05-02 12:06:00 +0100" value="96">
  <MetadataEntry key="HKMetadataKeyHeartRateMotionContext" value="2"/>
 </Record>
</HealthData>
