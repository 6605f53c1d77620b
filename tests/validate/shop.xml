<shop><item id="a" kind="tea loose"><part>x</part><part>y</part></item><item id="b"/><item id="c" kind="tea"/></shop>
