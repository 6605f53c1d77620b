# Entries of an Atom feed that carry a warning, with their coordinates.
namespace atom = "http://www.w3.org/2005/Atom"
namespace geo = "http://www.georss.org/georss"

query warning = /atom:feed/atom:entry[atom:category/@term = 'warning']
  field title = atom:title
  field point = geo:point
