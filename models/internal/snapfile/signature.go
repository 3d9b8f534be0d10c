package snapfile

import (
	"bytes"
	"errors"
	"io"

	"github.com/ProtonMail/go-crypto/openpgp"
	pgperrors "github.com/ProtonMail/go-crypto/openpgp/errors"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Keyring is the OpenPGP keys whose signatures are trusted.
type Keyring struct{ keys openpgp.EntityList }

// ParseKeyring reads public keys as gpg exports them, armoured or not.
func ParseKeyring(content []byte) (Keyring, error) {
	const armour = "-----BEGIN PGP"
	blocks := bytes.Split(content, []byte(armour))[1:]
	if len(blocks) == 0 {
		keys, err := openpgp.ReadKeyRing(bytes.NewReader(content))
		return Keyring{keys}, err
	}
	var ring Keyring
	for _, block := range blocks {
		keys, err := openpgp.ReadArmoredKeyRing(bytes.NewReader(append([]byte(armour), block...)))
		if err != nil {
			return ring, err
		}
		ring.keys = append(ring.keys, keys...)
	}
	return ring, nil
}

// Verify checks a snap's signature. Allowing unsigned snaps excuses a missing signature
// or an unknown signer, but never a bad signature. A squashfs image has none.
func (k Keyring) Verify(content *io.SectionReader, allowUnsigned bool) error {
	w := new(watch)
	return w.blame(k.verify(w.storage(content), allowUnsigned))
}

const maxSignature = 64 << 10

func (k Keyring) verify(content *io.SectionReader, allowUnsigned bool) error {
	var signature *member
	var signed []io.Reader
	if startsWith(content, clickMagic) {
		for _, prefix := range []string{"debian-binary", "control.tar", "data.tar", "_gpgorigin"} {
			switch found, err := findMember(content, prefix); {
			case err != nil:
				return err
			case prefix == "_gpgorigin":
				signature = found
			case found != nil:
				signed = append(signed, found)
			}
		}
	}
	untrusted := "the snap is not signed"
	if signature != nil {
		if signature.Size() > maxSignature {
			return source.Errorf("the snap's signature is over the limit of %d KiB", maxSignature>>10)
		}
		switch _, err := openpgp.CheckDetachedSignature(k.keys, io.MultiReader(signed...), signature, nil); {
		case err == nil:
			return nil
		case !errors.Is(err, pgperrors.ErrUnknownIssuer):
			return source.Errorf("the snap's signature is bad: %v", err)
		}
		untrusted = "the snap is signed by a key that is not in the keyring"
	}
	if allowUnsigned {
		return nil
	}
	return source.Errorf("%s, and unsigned snaps were not allowed", untrusted)
}
