<?xml version="1.0" encoding="utf-8"?>
<!-- Made-up records in the shape of PubMed's baseline files. -->
<PubmedArticleSet>
  <PubmedArticle>
    <MedlineCitation>
      <PMID Version="1">1001</PMID>
      <Article>
        <Journal><JournalIssue><PubDate><Year>2021</Year></PubDate></JournalIssue></Journal>
        <ArticleTitle>Caffeine in <i>Coffea arabica</i> leaves.</ArticleTitle>
      </Article>
      <MeshHeadingList>
        <MeshHeading><DescriptorName>Caffeine</DescriptorName></MeshHeading>
        <MeshHeading><DescriptorName>Plant Leaves</DescriptorName></MeshHeading>
      </MeshHeadingList>
    </MedlineCitation>
    <PubmedData>
      <ArticleIdList>
        <ArticleId IdType="pubmed">1001</ArticleId>
        <ArticleId IdType="doi">10.5555/1001</ArticleId>
      </ArticleIdList>
    </PubmedData>
  </PubmedArticle>
  <PubmedArticle>
    <MedlineCitation>
      <PMID Version="1">1002</PMID>
      <Article>
        <Journal><JournalIssue><PubDate><MedlineDate>2019 Nov-Dec</MedlineDate></PubDate></JournalIssue></Journal>
        <ArticleTitle>Evening coffee and sleep.</ArticleTitle>
      </Article>
      <MeshHeadingList>
        <MeshHeading><DescriptorName>Caffeine</DescriptorName></MeshHeading>
        <MeshHeading><DescriptorName>Sleep</DescriptorName></MeshHeading>
      </MeshHeadingList>
    </MedlineCitation>
    <PubmedData>
      <ArticleIdList><ArticleId IdType="pubmed">1002</ArticleId></ArticleIdList>
    </PubmedData>
  </PubmedArticle>
</PubmedArticleSet>
