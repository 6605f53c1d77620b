<?xml version="1.0" encoding="UTF-8"?>
<urlset xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">
  <url><loc>https://example.org/</loc><lastmod>2025-06-01</lastmod></url>
  <url><loc>https://example.org/shop?sort=price&amp;page=2</loc><lastmod>2024-11-20</lastmod></url>
  <url><loc>https://example.org/about</loc></url>
</urlset>
