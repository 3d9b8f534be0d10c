-- Sends, in random order, the requests that a file lists: a path to a line, and after a
-- space an Authorization header if each has its own. Such a request is sent only once.
local paths, prepared, sent, signed, run = {}, {}, 0, false, os.time()

function init(args)
  math.randomseed(run)
  wrk.method = args[2]
  for line in io.lines(args[1]) do
    local path, authorization = line:match("^(%S+) ?(.*)$")
    paths[#paths + 1] = path
    if authorization ~= "" then
      wrk.headers.Authorization, signed = authorization, true
    end
    prepared[#paths] = wrk.format(nil, path)
  end
end

function request()
  sent = sent + 1
  if signed then
    return prepared[math.min(sent, #prepared)]
  elseif wrk.method == "PATCH" then
    return wrk.format(nil, paths[math.random(#paths)], nil, ('{"summary": "Edit %d of run %d"}'):format(sent, run))
  end
  return prepared[math.random(#prepared)]
end

function done(summary, latency)
  local e = summary.errors
  io.write(("result %f %d %d\n"):format(summary.requests / summary.duration * 1e6, latency:percentile(50), e.connect + e.read + e.write + e.status + e.timeout))
end
