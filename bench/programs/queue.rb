# A producer and four consumers share a queue with room for 16 items.
# An argument makes it that many times shorter.
items = 400_000 / Integer(ARGV.fetch(0, 1))
queue = SizedQueue.new(16)
consumers = Array.new(4) do
  Thread.new do
    sum = 0
    while (item = queue.pop)
      sum += item
    end
    sum
  end
end
items.times { |item| queue.push(item) }
queue.close
puts consumers.sum(&:value)
