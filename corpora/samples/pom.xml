<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>org.example</groupId>
  <artifactId>shop</artifactId>
  <version>2.4.1</version>
  <properties>
    <ledger.version>1.7.0</ledger.version>
  </properties>
  <dependencies>
    <dependency>
      <groupId>org.example</groupId>
      <artifactId>ledger</artifactId>
      <version>${ledger.version}</version>
    </dependency>
    <dependency>
      <groupId>org.example</groupId>
      <artifactId>fixtures</artifactId>
      <version>0.3</version>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
