package webhooks

import (
	"context"
	"errors"
	"net/http"
	"reflect"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// The most webhooks.
const (
	mostForTarget  = 20
	mostForAccount = 200
)

// targetMembers declares what a target gains.
func targetMembers() *compile.Declaration {
	list := func(target any, ctx context.Context) ([]*hook, error) { return hooksOf(ctx, target) }
	create := func(target any, ctx context.Context, in hookArguments) (*hook, error) {
		return newHook(ctx, target, in)
	}
	return &compile.Declaration{GoType: reflect.TypeFor[hook](), Members: []*compile.Declaration{{
		Place: compile.OnScoped, Name: "webhooks", Method: model.Getter(list),
		Doc: "Where its changes are posted.",
	}, {
		Place: compile.OnFactory, Name: "newWebhook", Method: model.Returning(create),
		Doc:    "Have changes posted to a URL: its own, and those of the entries whose path goes through it.",
		Traits: model.Traits{TakesSecret: true, Failures: []describe.Failure{{Status: http.StatusConflict, Doc: "It has the most webhooks that it may have, or you have."}}},
	}}}
}

func hooksOf(ctx context.Context, target any) ([]*hook, error) {
	m, entry, err := entries.StoredEntry(ctx, target)
	if err == nil {
		err = requireEditor(ctx, m, entry)
	}
	if err != nil {
		return nil, err
	}
	hooks, err := serviceOf(ctx).livingHooks(ctx, changelog.RefOf(m, entry))
	for i := 0; err == nil && i < len(hooks); i++ {
		err = hooks[i].present(ctx, m, entry)
	}
	return hooks, err
}

// livingHooks leaves out those of an earlier entry that had the same key.
func (s *service) livingHooks(ctx context.Context, target changelog.Ref) (living []*hook, err error) {
	hooks, err := hooksOn(ctx, target)
	if err != nil {
		return nil, err
	}
	for _, h := range hooks {
		if orphaned, err := s.isOrphaned(ctx, h); err != nil {
			return nil, err
		} else if !orphaned {
			living = append(living, h)
		}
	}
	return living, nil
}

type hookArguments struct {
	DeliveryURL string   `lazr:"delivery_url,required,like=delivery_url"`
	EventTypes  []string `lazr:"event_types,required,like=event_types"`
	Active      bool     `lazr:"active,like=active" default:"true"`
	secretArgument
}

func newHook(ctx context.Context, target any, in hookArguments) (*hook, error) {
	m, entry, err := entries.StoredEntry(ctx, target)
	if err == nil {
		err = requireEditor(ctx, m, entry)
	}
	if err != nil {
		return nil, err
	}
	s, ref := serviceOf(ctx), changelog.RefOf(m, entry)
	h := &hook{TargetType: ref.Type, TargetKey: ref.Key, DeliveryURL: in.DeliveryURL, EventTypes: in.EventTypes, Active: in.Active, Created: now()}
	if err := errors.Join(checkURL(in.DeliveryURL), s.checkEventTypes(m, in.EventTypes), h.setSecret(ctx, in.secretArgument)); err != nil {
		return nil, err
	}
	if others, err := s.livingHooks(ctx, ref); err != nil {
		return nil, err
	} else if len(others) >= mostForTarget {
		return nil, lazr.Conflict("This %s has %d webhooks, which is the most. Delete one first.", m.Noun(), mostForTarget)
	}
	if h.Since, err = s.log.LastID(ctx); err != nil {
		return nil, err
	}
	if err := h.takeOver(ctx); err != nil {
		return nil, err
	}
	if _, err := lazr.DB(ctx).NewInsert().Model(h).Exec(ctx); err != nil {
		return nil, err
	}
	return h, h.present(ctx, m, entry)
}
