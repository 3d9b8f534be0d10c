-- Sends reads and writes, picked at random from two files. Each has a path to a line, and after a space an
-- Authorization header if each has its own. Such a request is sent only once. If there are both, one request in some is a write.
local reads, writes, sent, signed, run = {}, {}, 0, false, os.time()
local method, body, every

function init(args)
  math.randomseed(run)
  for line in io.lines(args[1]) do
    local path, authorization = line:match("^(%S+) ?(.*)$")
    if authorization ~= "" then
      wrk.headers.Authorization, signed = authorization, true
    end
    reads[#reads + 1] = wrk.format("GET", path)
  end
  for path in io.lines(args[2]) do
    writes[#writes + 1] = path
  end
  method, body, every = args[3], args[4], tonumber(args[5])
end

function request()
  sent = sent + 1
  if signed then
    return reads[math.min(sent, #reads)]
  elseif #reads == 0 or #writes > 0 and sent % every == 0 then
    return wrk.format(method, writes[math.random(#writes)], nil, body:format(("Edit %d of run %d"):format(sent, run)))
  end
  return reads[math.random(#reads)]
end

function done(summary, latency)
  local e = summary.errors
  io.write(("result %d %d %d %d %d\n"):format(summary.requests, summary.duration, latency:percentile(50), latency:percentile(99),
    e.connect + e.read + e.write + e.status + e.timeout))
end
