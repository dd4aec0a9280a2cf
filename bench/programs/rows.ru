# A web service for puma. Each request makes 21 rows, and returns them as JSON.
require "json"

run(lambda do |_request|
  rows = (100..120).map { |number| [number, "item #{number}"] }
  [200, { "content-type" => "application/json" }, [JSON.generate(rows)]]
end)
