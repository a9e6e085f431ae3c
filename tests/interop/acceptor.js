// A FIX 4.4 order acceptor, VENUE to CLIENT. Framing, validation and the session are jspurefix's;
// only the order handling is ours. It accepts on the listening socket whose descriptor is its
// argument, obeys the lines of COMMANDS on stdin, and exits with no Logout when stdin closes.
'use strict'

require('reflect-metadata')
const fs = require('node:fs')
const net = require('node:net')
const readline = require('node:readline')
const fix = require('jspurefix')
const { makeSessionScope } = require('jspurefix/dist/runtime/session-scope')

const FILL_PRICES = [100.25, 100.5]
const MARKET = '1'
const Status = { New: '0', PartiallyFilled: '1', Filled: '2', Canceled: '4', Rejected: '8' }
const ExecType = { New: '0', Canceled: '4', Replaced: '5', Trade: 'F' }
const ResponseTo = { Cancel: '1', Replace: '2' }
const CxlRejReason = { TooLate: 0, UnknownOrder: 1 }
const UNSUPPORTED_MESSAGE_TYPE = 3

const DESCRIPTION = {
  application: { name: 'venue', type: 'acceptor', protocol: 'ascii', dictionary: 'qf44' },
  BeginString: 'FIX.4.4',
  SenderCompId: 'VENUE',
  TargetCompID: 'CLIENT',
  HeartBtInt: 30
}

// Orders, reports and sequence numbers outlive a connection and a restart, as at a real venue.
const STATE_FILE = 'venue.json'
const saved = fs.existsSync(STATE_FILE) ? JSON.parse(fs.readFileSync(STATE_FILE)) : {}
const orders = new Map(saved.orders) // by current ClOrdID
let { lastOrderId = 0, lastExecId = 0, reports = [] } = saved
let store, session
let reportsToLose = 0
let requestsToMiss = 0

const COMMANDS = {
  fill: () => [...orders.values()].filter(isWorking).forEach(order => session.fill(order)),
  lose: count => { reportsToLose = count },
  miss: count => { requestsToMiss = count },
  jump: count => session.jumpAhead(count)
}

function termsOf (view) {
  return {
    clOrdId: view.getString('ClOrdID'),
    quantity: view.getTyped('OrderQty'),
    type: view.getString('OrdType'),
    price: view.getTyped('Price'),
    stopPrice: view.getTyped('StopPx'),
    timeInForce: view.getString('TimeInForce')
  }
}

function isWorking (order) {
  return order.status === Status.New || order.status === Status.PartiallyFilled
}

class OrderSession extends fix.AsciiSession {
  constructor (config) {
    super(config)
    this.checkMsgIntegrity = true
    reports.forEach(report => this.keepForResend(report))
  }

  keepForResend ({ number, body }) {
    const now = new Date()
    this.store.put(new fix.FixMsgStoreRecord('8', now, number, { ...body, TransactTime: now }))
  }

  // jspurefix would store a resent message's number as the last one used.
  txOnEncoded (msgType, data, header) {
    if (!header.PossDupFlag) super.txOnEncoded(msgType, data, header)
  }

  onMsg (msgType, view) {
    if (msgType === 'D' && requestsToMiss > 0) requestsToMiss--
    else super.onMsg(msgType, view)
  }

  jumpAhead (count) {
    const { transmitter } = this.transport
    const NewSeqNo = transmitter.msgSeqNum + count
    this.send('4', { NewSeqNo }, () => { transmitter.msgSeqNum = NewSeqNo })
  }

  onLogon (view) {
    // jspurefix answers from its own settings, where FIX wants the client's values echoed.
    this.config.description.HeartBtInt = view.getTyped('HeartBtInt')
    this.config.description.ResetSeqNumFlag = view.getTyped('ResetSeqNumFlag')
    if (this.config.description.ResetSeqNumFlag) reports = []
    return true
  }

  onApplicationMsg (msgType, view) {
    switch (msgType) {
      case 'D': return this.place(view)
      case 'G': return this.replace(view)
      case 'F': return this.cancel(view)
      default: return this.send('j', {
        RefSeqNum: view.getTyped('MsgSeqNum'),
        RefMsgType: msgType,
        BusinessRejectReason: UNSUPPORTED_MESSAGE_TYPE,
        Text: 'Unsupported message type'
      })
    }
  }

  place (view) {
    const order = {
      ...termsOf(view),
      id: `O${++lastOrderId}`,
      symbol: view.getString('Symbol'),
      side: view.getString('Side'),
      status: Status.New,
      filled: 0,
      value: 0
    }
    orders.set(order.clOrdId, order)
    this.report(order, ExecType.New)
    if (order.type === MARKET) this.fill(order)
  }

  replace (view) {
    const order = this.takeWorkingOrder(view, ResponseTo.Replace)
    if (!order) return
    Object.assign(order, termsOf(view))
    this.report(order, ExecType.Replaced, { OrigClOrdID: view.getString('OrigClOrdID') })
    if (order.type === MARKET) this.fill(order)
  }

  cancel (view) {
    const order = this.takeWorkingOrder(view, ResponseTo.Cancel)
    if (!order) return
    order.status = Status.Canceled
    this.report(order, ExecType.Canceled, { OrigClOrdID: view.getString('OrigClOrdID') })
  }

  // Moves the order to the request's ClOrdID, or refuses the request and returns null.
  takeWorkingOrder (view, responseTo) {
    const clOrdId = view.getString('ClOrdID')
    const origClOrdId = view.getString('OrigClOrdID')
    const order = orders.get(origClOrdId)
    if (order && isWorking(order)) {
      orders.delete(origClOrdId)
      orders.set(clOrdId, order)
      order.clOrdId = clOrdId
      return order
    }
    this.send('9', {
      OrderID: order?.id ?? 'NONE',
      ClOrdID: clOrdId,
      OrigClOrdID: origClOrdId,
      OrdStatus: order?.status ?? Status.Rejected,
      CxlRejResponseTo: responseTo,
      CxlRejReason: order ? CxlRejReason.TooLate : CxlRejReason.UnknownOrder,
      Text: order ? 'Too late' : 'Unknown order'
    })
    return null
  }

  // Half at each price, the first half rounded down: a single lot has only the second fill.
  fill (order) {
    const first = Math.floor(order.quantity / 2)
    for (const [part, quantity] of [first, order.quantity - first].entries()) {
      if (quantity === 0) continue
      order.filled += quantity
      order.value += quantity * FILL_PRICES[part]
      order.status = order.filled < order.quantity ? Status.PartiallyFilled : Status.Filled
      this.report(order, ExecType.Trade, { LastQty: quantity, LastPx: FILL_PRICES[part] })
    }
  }

  report (order, execType, extra = {}) {
    const body = {
      OrderID: order.id,
      ClOrdID: order.clOrdId,
      ExecID: `E${++lastExecId}`,
      ExecType: execType,
      OrdStatus: order.status,
      Instrument: { Symbol: order.symbol },
      Side: order.side,
      OrderQtyData: { OrderQty: order.quantity },
      OrdType: order.type,
      Price: order.price,
      StopPx: order.stopPrice,
      TimeInForce: order.timeInForce,
      LeavesQty: isWorking(order) ? order.quantity - order.filled : 0,
      CumQty: order.filled,
      AvgPx: order.filled ? order.value / order.filled : 0,
      TransactTime: new Date(),
      ...extra
    }
    this.send('8', body, (_, { header }) => {
      reports.push({ number: header.MsgSeqNum, body })
      this.keepForResend(reports.at(-1))
    })
  }

  onReady () {}
  onStopped () {}
  onDecoded () {}
  onEncoded () {}
}

async function main () {
  const system = new fix.SessionContainer()
  system.registerGlobal(new fix.EmptyLogFactory())
  const config = (await system.makeSystem(DESCRIPTION)).resolve(fix.DITokens.IJsFixConfig)

  store = new fix.MemorySessionStore(new fix.SessionId('FIX.4.4', 'VENUE', 'CLIENT'))
  await store.setSenderSeqNum(saved.nextOut ?? 1)
  await store.setTargetSeqNum(saved.nextIn ?? 1)
  config.sessionStoreFactory = { create: () => store }
  config.sessionRegistry = new fix.SessionRegistry(config.logFactory)

  // jspurefix's own listener ignores its host setting and binds every interface.
  let connections = 0
  const server = net.createServer({ noDelay: true }, socket => {
    const write = socket.write.bind(socket)
    socket.write = (bytes, ...rest) => {
      if (reportsToLose === 0 || !bytes.includes('\x0135=8\x01')) return write(bytes, ...rest)
      reportsToLose--
      return true
    }
    const scope = makeSessionScope(config)
    const transport = new fix.MsgTransport(++connections, scope, new fix.TcpDuplex(socket))
    session = new OrderSession(scope)
    session.run(transport).catch(error => console.error(error.message))
  })
  server.listen({ fd: Number(process.argv[2]) }, () => console.log('ready'))
}

function obey (line) {
  const [name, count] = line.split(' ')
  COMMANDS[name](Number(count))
  setImmediate(() => console.log('done'))
}

function saveAndExit () {
  const numbers = { nextOut: store.senderSeqNum, nextIn: store.targetSeqNum }
  const state = { orders: [...orders], lastOrderId, lastExecId, reports, ...numbers }
  fs.writeFileSync(STATE_FILE, JSON.stringify(state))
  process.exit()
}

main().then(() => {
  readline.createInterface({ input: process.stdin }).on('line', obey).on('close', saveAndExit)
})
