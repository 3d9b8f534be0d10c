// Package wadl writes, reads and compares descriptions of a web service in
// the dialect of WADL that Launchpad's clients understand.
//
// Plain WADL says little about a value: it knows dates, files, links and
// choices, and nothing else. [Write] puts the rest of the description in the
// XML namespace "urn:gantry:wadl:1", which other clients ignore and [Read]
// takes back. [Breaks] tells whether clients of one description can use another.
package wadl

const (
	// The Python clients refuse the later, 2009 namespace.
	wadlNamespace   = "http://research.sun.com/wadl/2006/10"
	schemaNamespace = "http://www.w3.org/2001/XMLSchema"
	ownNamespace    = "urn:gantry:wadl:1"

	// own starts the name of an element or attribute in ownNamespace.
	own = "gantry:"
)

// Clients know resource types and representations by these ids and suffixes.
const (
	rootID       = "service-root"
	rootJSONID   = "service-root-json"
	hostedFileID = "HostedFile"
	scalarID     = "ScalarValue"

	fullSuffix   = "-full"
	diffSuffix   = "-diff"
	pageSuffix   = "-page"
	scopedSuffix = "-page-resource"

	linkSuffix           = "_link"
	collectionLinkSuffix = "_collection_link"

	operationParam = "ws.op"
)

const (
	jsonMedia      = "application/json"
	wadlMedia      = "application/vnd.sun.wadl+xml"
	formMedia      = "application/x-www-form-urlencoded"
	multipartMedia = "multipart/form-data"
)
