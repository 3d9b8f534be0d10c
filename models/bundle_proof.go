package models

import (
	"context"
	"errors"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/bundlefile"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// ProveBasket checks a bundle file without storing it. Its faults would stop an import
// or a deployment.
func ProveBasket(ctx context.Context, content []byte) (faults, warnings []string, err error) {
	basket, err := bundlefile.Read(uploadOf(content, "", ""), int64(len(content)), "bundle", lazr.LimitsOf(ctx).Depth)
	if problem, ok := errors.AsType[*source.Problem](err); ok {
		return []string{problem.Error()}, nil, nil
	} else if err != nil {
		return nil, nil, err
	}
	const maxProved = 200 // each costs queries, and anyone may ask
	warnings, proved := basket.Warnings, 0
	for _, bundle := range basket.Bundles {
		for _, service := range bundle.Services {
			if proved++; proved > maxProved {
				return faults, append(warnings, "only the first services were checked against the catalog"), nil
			}
			charm, err := charmOf(ctx, service, "")
			if err != nil {
				return nil, nil, err
			}
			if charm == nil {
				warnings = append(warnings, bundle.Name+": "+service.Name+": the catalog does not have its charm")
				continue
			}
			for _, option := range service.Options {
				if _, has := charm.Options[option]; !has {
					faults = append(faults, bundle.Name+": "+service.Name+": its charm has no option "+option)
				}
			}
		}
	}
	return faults, warnings, nil
}
