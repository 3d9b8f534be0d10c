version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - forbidigo
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    depguard:
      # The order of docs/architecture.md.
      rules:
        framework:
          files: ["**/lazr/**", "**/wadl/**", "**/apidoc/**", "!$test"]
          deny:
            - {pkg: github.com/gantry-ws/gantry/models, desc: the framework never imports the catalog}
            - {pkg: github.com/gantry-ws/gantry/exports, desc: the framework never imports the catalog}
        models:
          files: ["**/models/**", "!$test"]
          deny:
            - {pkg: github.com/gantry-ws/gantry/exports, desc: imports run only downwards}
        below-protocol:
          files: ["**/lazr/internal/{front,entries,migration,compile,model,codec,query,inspect,sqltext,wire,urlpattern,load,tally,panics,recall}/**", "**/lazr/{core,store,describe}/**", "!$test"]
          deny:
            - {pkg: github.com/gantry-ws/gantry/lazr/internal/protocol, desc: imports run only downwards}
        below-front:
          files: ["**/lazr/internal/{entries,migration,compile,model,codec,query,inspect,sqltext,wire,urlpattern,load,tally,panics,recall}/**", "**/lazr/{core,store,describe}/**", "!$test"]
          deny:
            - {pkg: github.com/gantry-ws/gantry/lazr/internal/front, desc: imports run only downwards}
        below-entries:
          files: ["**/lazr/internal/{migration,compile,model,codec,query,inspect,sqltext,wire,urlpattern,load,tally,panics,recall}/**", "**/lazr/{core,store,describe}/**", "!$test"]
          deny:
            - {pkg: github.com/gantry-ws/gantry/lazr/internal/entries, desc: imports run only downwards}
        below-compile:
          files: ["**/lazr/internal/{model,codec,query,inspect,sqltext,wire,urlpattern,load,tally,panics,recall}/**", "**/lazr/{core,store,describe}/**", "!$test"]
          deny:
            - {pkg: github.com/gantry-ws/gantry/lazr/internal/compile, desc: imports run only downwards}
        below-model:
          files: ["**/lazr/internal/{codec,query,inspect,sqltext,wire,urlpattern,load,tally,panics,recall}/**", "**/lazr/{core,store,describe}/**", "!$test"]
          deny:
            - {pkg: github.com/gantry-ws/gantry/lazr/internal/model, desc: imports run only downwards}
        below-lazr:
          files: ["**/lazr/internal/{protocol,front,entries,migration,compile,model,codec,query,inspect,sqltext,wire,urlpattern,load,tally,panics,recall}/**", "**/lazr/{core,store,describe}/**", "!$test"]
          deny:
            - {pkg: github.com/gantry-ws/gantry/lazr$, desc: imports run only downwards}
        no-http:
          files: ["**/lazr/internal/{entries,migration,compile,model,query,inspect,sqltext,codec}/**", "**/lazr/core/**", "!$test"]
          deny:
            - {pkg: github.com/gantry-ws/gantry/lazr/internal/wire, desc: only front and protocol know HTTP}
    errcheck:
      exclude-functions:
        # Nothing can be done about a client that has gone.
        - (net/http.ResponseWriter).Write
    forbidigo:
      forbid:
        - {pattern: '^http\.(Request|ResponseWriter|Header|Handler|Method)', msg: only front and protocol know HTTP; a status is the most that a lower layer may name}
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      - {path-except: 'lazr/(core|internal/(entries|compile|model|query|inspect|codec))/', linters: [forbidigo]}
      - {path: _test\.go, linters: [forbidigo]}
      # Fixtures, which are exported only so that several packages' tests can share them.
      - {path: lazr/internal/enginetest/, linters: [revive], text: "^exported:"}

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable:
    - gofmt
