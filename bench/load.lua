-- wrk's script. Its arguments are a file with one request body a line, the first request's number, and "check".
local bodies, requests, number, turn = {}, {}, 0, 0
local threads = {}
failures = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  wrk.method = "POST"
  for body in io.lines(args[1]) do
    table.insert(bodies, body)
    table.insert(requests, wrk.format(nil, nil, nil, body))
  end
  number = tonumber(args[2])
  -- GraphQL fails with status 200. Reading every answer slows wrk, so only a round that is not measured does.
  if args[3] == "check" then
    response = function(_, _, body)
      if body:find('"errors"', 1, true) then failures = failures + 1 end
    end
  end
end

function request()
  turn = turn % #bodies + 1
  if number == 0 then return requests[turn] end
  number = number + 1
  return wrk.format(nil, nil, nil, (bodies[turn]:gsub("#", number)))
end

function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout + threads[1]:get("failures")
  print(string.format('{"rate":%f,"p99":%f,"failed":%d}', summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000, failed))
end
