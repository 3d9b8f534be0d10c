package oidc

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestConditions(t *testing.T) {
	var said claims
	require.NoError(t, json.Unmarshal([]byte(`{"role": "admin", "staff": true, "groups": ["cn=ops,dc=acme", 1234567890], "realm": {"roles": ["boss"]},
		"https://acme.example/roles": ["root"], "": ""}`), &said))
	for condition, holds := range map[string]bool{
		"role=admin": true, "staff=true": true, "groups=cn=ops,dc=acme": true, "groups=1234567890": true, "realm.roles=boss": true, "https://acme.example/roles=root": true,
		"": false, "role=adm": false, "role=Admin": false, "roles=boss": false, "role.x=admin": false, "missing=<nil>": false,
	} {
		require.Equal(t, holds, said.meet(condition), condition)
	}
}

func TestNames(t *testing.T) {
	for want, said := range map[string]claims{
		"ada":                   {"preferred_username": "ADA@acme.example", "email": "other@acme.example"},
		"zoe-o-neil":            {"preferred_username": 7, "name": " Zoë O'Neil!"},
		"auth0-17":              {"name": "李明", "sub": "auth0|17"},
		"user":                  {"sub": "李"},
		strings.Repeat("a", 47): {"name": strings.Repeat("a", 47) + " " + strings.Repeat("b", 50)},
	} {
		require.Equal(t, []string{want, want + "-2"}, said.names()[:2])
	}
}
