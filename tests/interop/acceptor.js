// A FIX 4.4 order acceptor, VENUE to CLIENT. Framing, validation and the session are jspurefix's;
// only the order handling is ours. It prints its port, and exits when its stdin closes.
'use strict'

require('reflect-metadata')
const net = require('node:net')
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

// By current ClOrdID. Orders outlive a connection, as at a real venue.
const orders = new Map()
let lastOrderId = 0
let lastExecId = 0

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
  }

  onLogon (view) {
    // jspurefix answers from its own settings, where FIX wants the client's values echoed.
    this.config.description.HeartBtInt = view.getTyped('HeartBtInt')
    this.config.description.ResetSeqNumFlag = view.getTyped('ResetSeqNumFlag')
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
    this.send('8', {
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

  // One store for all connections, so that sequence numbers carry over.
  let store
  config.sessionStoreFactory = { create: id => (store ??= new fix.MemorySessionStore(id)) }
  config.sessionRegistry = new fix.SessionRegistry(config.logFactory)

  // jspurefix's own listener ignores its host setting and binds every interface.
  let connections = 0
  const server = net.createServer({ noDelay: true }, socket => {
    const scope = makeSessionScope(config)
    const transport = new fix.MsgTransport(++connections, scope, new fix.TcpDuplex(socket))
    new OrderSession(scope).run(transport).catch(error => console.error(error.message))
  })
  server.listen(0, '127.0.0.1', () => console.log(server.address().port))
}

process.stdin.on('close', () => process.exit()).on('end', () => process.exit()).resume()
main()
