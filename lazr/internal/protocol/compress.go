package protocol

import "slices"

// holdsNoSecret is false for whatever is not known to be harmless, such as a value that an operation returns.
func holdsNoSecret(shown content) bool {
	switch c := shown.(type) {
	case wadlContent, rootContent:
		return true
	case entryContent:
		return !c.on.View.Type.HoldsSecrets && !c.shape.embedsSecrets()
	case fieldContent:
		return !c.on.View.Type.HoldsSecrets
	case batch:
		return !c.of.HoldsSecrets && !c.shape.embedsSecrets()
	case *hotContent:
		return holdsNoSecret(c.content)
	case Reply:
		return c.compressible
	case groups:
		return !c.of.HoldsSecrets
	}
	return false
}

func (s *shape) embedsSecrets() bool {
	return s != nil && slices.ContainsFunc(s.expansions, func(e expansion) bool { return e.of.Type.HoldsSecrets || e.embedsSecrets() })
}
