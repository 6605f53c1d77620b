<?xml version="1.0" encoding="UTF-8"?>
<library xmlns="https://example.org/library">
  <book id="b1" year="1813">
    <title>Pride and Prejudice</title>
    <author>Jane Austen</author>
    <copies>3</copies>
  </book>
  <book id="b2" year="1862">
    <title>Les Misérables</title>
    <author>Victor Hugo</author>
    <copies>1</copies>
  </book>
  <book id="b3" year="1812">
    <title>Kinder- und Hausmärchen</title>
    <author>Jacob Grimm</author>
    <author>Wilhelm Grimm</author>
    <copies>2</copies>
  </book>
  <loan book="b2" card="1041"><due>2026-03-02</due></loan>
  <loan book="b7" card="1177"><due>2026-03-09</due></loan>
  <loan book="b1" card="1041"><due>2026-03-16</due></loan>
</library>
