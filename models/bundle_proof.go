package models

import (
	"context"
	"errors"
	"fmt"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// ProveBasket is [ProveBasketFile] for a file in memory.
func ProveBasket(ctx context.Context, content []byte) (faults, warnings []string, err error) {
	return ProveBasketFile(ctx, uploadOf(content, "", ""))
}

// ProveBasketFile checks a bundle file without storing it. Its faults would stop an import
// or a deployment.
func ProveBasketFile(ctx context.Context, content *lazr.Upload) (faults, warnings []string, err error) {
	basket, err := readBasket(ctx, content, "bundle")
	if problem, ok := errors.AsType[*source.Problem](err); ok {
		return []string{problem.Error()}, nil, nil
	} else if err != nil {
		return nil, nil, err
	}
	const maxMessages = 500
	warnings, charms := basket.Warnings, newOptionFinder(basket, "")
	for _, bundle := range basket.Bundles {
		for _, service := range bundle.Services {
			options, err := charms.optionsOf(ctx, service)
			switch {
			case errors.Is(err, errTooManyCharms), len(faults)+len(warnings) >= maxMessages:
				return faults, append(warnings, "only the first services were checked against the catalog"), nil
			case err != nil:
				return nil, nil, err
			case options == nil:
				warnings = append(warnings, bundle.Name+": "+service.Name+": the catalog does not have its charm")
				continue
			}
			for _, option := range service.Options {
				if !options[option] && len(faults) < maxMessages {
					faults = append(faults, fmt.Sprintf("%s: %s: its charm has no option %.200s", bundle.Name, service.Name, option))
				}
			}
		}
	}
	return faults, warnings, nil
}
